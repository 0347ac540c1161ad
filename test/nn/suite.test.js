// These share a process, since loading and warming up TensorFlow.js costs more than most of them do.
import "./suite/idx.js";
import "./suite/command.js";

// An AssemblyScript transform that inlines every function without a loop. V8 spills all SIMD registers round a call,
// and the language's own @inline decorator is syntax that the linter cannot parse.
import { Transform } from "assemblyscript/transform";

export default class InlineKernels extends Transform {
  afterCompile(module) {
    this.binaryen.setOptimizeLevel(3);
    this.binaryen.setShrinkLevel(0);
    this.binaryen.setFlexibleInlineMaxSize(100_000);
    this.binaryen.setAllowInliningFunctionsWithLoops(false);
    module.runPasses(["inlining", "inlining"]);
  }
}

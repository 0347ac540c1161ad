// The elementary functions of one number, for JavaScript.
import * as lanes from "./shared/elementary";
import { firstLane, splat } from "./shared/lanes";

export function exp(x: f64): f64 {
  return firstLane(lanes.exp(splat(x)));
}

export function log(x: f64): f64 {
  return firstLane(lanes.log(splat(x)));
}

export function pow(x: f64, y: f64): f64 {
  return firstLane(lanes.pow(splat(x), splat(y)));
}

export function sin(x: f64): f64 {
  return firstLane(lanes.sin(splat(x)));
}

export function cos(x: f64): f64 {
  return firstLane(lanes.cos(splat(x)));
}

export function sinPi(x: f64): f64 {
  return firstLane(lanes.sinPi(splat(x)));
}

export function cosPi(x: f64): f64 {
  return firstLane(lanes.cosPi(splat(x)));
}

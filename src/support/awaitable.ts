/** Hot paths return plain values; devices, collectives and users' code may return promises. Callers await either. */
export type Awaitable<T> = T | Promise<T>;

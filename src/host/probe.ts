/** The answer to a question about the host, or `unknown` if the host refuses it. */
export function probe<T>(ask: () => T, unknown: T): T {
  try {
    return ask();
  } catch {
    return unknown;
  }
}

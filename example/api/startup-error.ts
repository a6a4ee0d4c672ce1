/** A reason not to start that the person at the terminal can fix, so it is printed without a stack. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

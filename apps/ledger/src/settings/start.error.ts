/** A reason not to start that the operator can put right. It is printed as one line, without a stack. */
export class StartError extends Error {
  override readonly name = 'StartError';
}

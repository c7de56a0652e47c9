/** Calls `onTimeout` unless the function that it returns is called first. */
export function afterTimeout(timeoutMs: number, onTimeout: () => void): () => void {
  let graceTurn: NodeJS.Immediate | undefined;
  // Timers run before sockets are read: after a blocked event loop, the answer may be waiting.
  const timer = setTimeout(() => (graceTurn = setImmediate(onTimeout)), timeoutMs);
  return () => {
    clearTimeout(timer);
    clearImmediate(graceTurn);
  };
}

/** Settles as `work` does, or rejects with the error that `giveUp` returns when the time is up. */
export function beforeTimeout<T>(work: Promise<T>, timeoutMs: number, giveUp: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = afterTimeout(timeoutMs, () => reject(giveUp()));
    work.then(
      (value) => (cancel(), resolve(value)),
      (error: Error) => (cancel(), reject(error)),
    );
  });
}

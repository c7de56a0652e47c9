async function* project(
  rows: AsyncIterable<unknown>,
  toItem: (row: unknown) => unknown,
): AsyncGenerator<unknown> {
  for await (const row of rows) yield toItem(row);
}

/**
 * Rows on their way through the app's interceptors. Nest 11's serializer knows no streams but calls `map` on an
 * array, so this is an array whose `map` and `forEach` apply to each row as it is read.
 */
export function carryRows(rows: AsyncIterable<unknown>): AsyncIterable<unknown> {
  // A loop that masks each row would find none, and the rows would leave unmasked.
  const unread = Object.defineProperty([], 0, {
    enumerable: true,
    get: () => {
      throw new TypeError(
        "An export's rows have not been read yet. In an interceptor, use map() or forEach().",
      );
    },
  });
  return Object.assign(unread, {
    [Symbol.asyncIterator]: () => rows[Symbol.asyncIterator](),
    map: (toItem: (row: unknown) => unknown) => carryRows(project(rows, toItem)),
    forEach: (visit: (row: unknown) => void) => void (rows = project(rows, (row) => (visit(row), row))),
    // Otherwise a cache would store an empty array, and serve it as the next export.
    toJSON: () => {
      throw new TypeError('An export is read once, as a stream, so it cannot be cached or logged whole.');
    },
  });
}

const MOST_CHARACTERS = 1000;
const MOST_CAUSES = 3;
const URL_CREDENTIALS = /(?<=:\/\/)\S*@/g;

function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  // Node's error for a host with several addresses has a code and an empty message.
  const { message, code } = error as { message?: unknown; code?: unknown };
  return [message, code].find((each): each is string => typeof each === 'string' && each !== '') ?? 'unknown';
}

/** One line about an error and its causes that is safe to log and to store: it has no URL's password. */
export function describeFailure(error: unknown): string {
  const messages = new Set([messageOf(error)]);
  for (let depth = 0; depth < MOST_CAUSES; depth++) {
    error = (error as { cause?: unknown } | null | undefined)?.cause;
    if (error !== undefined) messages.add(messageOf(error));
  }
  return [...messages]
    .join(': ')
    .replace(URL_CREDENTIALS, '***@')
    .replace(/\p{Cc}+/gu, ' ')
    .slice(0, MOST_CHARACTERS)
    .toWellFormed();
}

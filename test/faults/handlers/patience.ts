/** Far beyond any pause, and beyond the store's default timeout. */
export const PATIENCE_MS = 12_000;

export class Hang extends Error {}

export async function withinPatience<T>(what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => (timer = setTimeout(reject, PATIENCE_MS, new Hang(what))));
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

import type { Input } from './inputs.js';

/** Throws unless the input is taken at its limit, and refused far past it with a 4xx that names the limit. */
export async function checkLimit(url: string, { name, limit, excess, status, of }: Input) {
  const namesLimit = (text: string) => new RegExp(`\\b${limit}\\b`).test(text.replaceAll(',', ''));
  const within = await of(limit)(url);
  if (status ? within.status !== status : within.status >= 300) {
    throw new Error(`${name}, at the limit: ${within.status} ${within.text.slice(0, 300)}`);
  }
  const past = await of(excess)(url);
  if (past.status < 400 || past.status >= 500 || !namesLimit(past.text)) {
    throw new Error(`${name}, past the limit: ${past.status} ${past.text.slice(0, 300)}`);
  }
}

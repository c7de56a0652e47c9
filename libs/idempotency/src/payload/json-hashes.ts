import { canonicalJson } from './canonical-json.js';
import type { Payload } from './payload.js';
import { sha256 } from './sha256.js';

// A double keeps any 15 digits, unless the exponent is near its limits.
const MAY_BE_ROUNDED = /[\d.]{16}|\d[eE][+-]?\d{3}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const NUMBER_PARTS = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;

/** One text for all spellings of a number's exact value. */
function exactValue(number: string): string {
  const [, sign, whole = '', fraction = '', exponent = '0'] = NUMBER_PARTS.exec(number) ?? [];
  const digits = (whole + fraction).replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  if (end === 0) return whole ? '0' : number;
  const shift = digits.length - end - fraction.length;
  const power = Number(exponent);
  return `${sign}${digits.slice(0, end)}e${Math.abs(power) < 1e15 ? power + shift : `${exponent}+${shift}`}`;
}

function hasRoundedNumber(json: string): boolean {
  if (!MAY_BE_ROUNDED.test(json)) return false;
  for (const [token] of json.matchAll(STRING_OR_NUMBER)) {
    if (token[0] !== '"' && exactValue(token) !== exactValue(String(Number(token)))) return true;
  }
  return false;
}

/** Turns each number into a string, marked so that it cannot equal one of the caller's own. */
function withExactNumbers(json: string): string {
  return json.replace(STRING_OR_NUMBER, (token) =>
    token[0] === '"' ? `"s${token.slice(1)}` : `"n${exactValue(token)}"`,
  );
}

/** Reads the text itself, since middleware may have changed the parsed body. */
export function jsonHashes(json: string): Pick<Payload, 'digest' | 'fingerprint'> {
  const digest = sha256(canonicalJson(JSON.parse(json)));
  if (!hasRoundedNumber(json)) return { digest, fingerprint: `json ${digest}` };
  return { digest, fingerprint: `exact ${sha256(canonicalJson(JSON.parse(withExactNumbers(json))))}` };
}

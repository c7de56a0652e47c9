import { TextDecoder } from 'node:util';
import type { MessageValue } from '#core';
import { BodyErrors } from '../errors/body.errors.js';
import type { ReceivedBody } from '../exchange/received-body.js';

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

/** A byte-order mark outranks the declared charset, as in the WHATWG Encoding standard. */
function charsetOf({ bytes, charset = 'utf-8' }: ReceivedBody): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return bytes[0] === 0xef && bytes[1] === 0xbb ? 'utf-8' : charset;
}

function decoderFor(charset: string): TextDecoder {
  try {
    return charset === 'utf-8' ? UTF8 : new TextDecoder(charset, { fatal: true });
  } catch {
    throw BodyErrors.UNSUPPORTED_CHARSET({ charset });
  }
}

function decode(body: ReceivedBody): string {
  const charset = charsetOf(body);
  const decoder = decoderFor(charset);
  try {
    return decoder.decode(body.bytes);
  } catch {
    throw BodyErrors.MALFORMED_JSON_TEXT({ charset: charset.toUpperCase() });
  }
}

/** Looks at the text, so that a deep body is refused before anything is built from it. */
function isDeeperThan(text: string, limit: number): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) inString = !inString;
    else if (inString) index += code === BACKSLASH ? 1 : 0;
    else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
    else if ((code === OPEN_LIST || code === OPEN_OBJECT) && ++depth > limit) return true;
  }
  return false;
}

function placeOf(error: unknown): MessageValue {
  const position = / at position (\d+)(?: \(line \d+ column \d+\))?$/.exec((error as Error).message)?.[1];
  if (position === undefined) return '';
  return {
    en: ` at position ${position}`,
    es: ` en la posición ${position}`,
    'pt-BR': ` na posição ${position}`,
  };
}

/** An empty body is no body: many clients send a JSON `Content-Type` with every request. */
export function parseJson(body: ReceivedBody, depthLimit: number): unknown {
  if (body.bytes.length === 0) return undefined;
  const text = decode(body);
  if (isDeeperThan(text, depthLimit)) throw BodyErrors.PAYLOAD_TOO_DEEP({ limit: depthLimit });
  try {
    const value: unknown = JSON.parse(text);
    body.json = text;
    return value;
  } catch (error) {
    throw BodyErrors.MALFORMED_JSON({ where: placeOf(error) });
  }
}

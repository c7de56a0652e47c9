import { TextDecoder } from 'node:util';
import { BodyErrors } from '#http';
import { XmlErrors } from '../xml.errors.js';

/** A byte-order mark, or `<` as UTF-16 (XML 1.0, appendix F). */
const SIGNATURES = Object.entries({
  efbbbf: 'utf-8',
  '0000feff': 'utf-32',
  fffe0000: 'utf-32',
  fffe: 'utf-16le',
  feff: 'utf-16be',
  '3c00': 'utf-16le',
  '003c': 'utf-16be',
});

const DECLARED = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    throw BodyErrors.UNSUPPORTED_CHARSET({ charset: encoding });
  }
}

/** RFC 7303, 3.2: the bytes' own signature decides, then the `charset` parameter, then the declaration. */
function chooseDecoder(bytes: Buffer, charset: string | undefined): TextDecoder {
  const start = bytes.toString('hex', 0, 4);
  const signed = SIGNATURES.find(([signature]) => start.startsWith(signature))?.[1];
  if (signed) return decoderFor(signed);
  const decoder = decoderFor(charset ?? DECLARED.exec(bytes.toString('latin1', 0, 256))?.[1] ?? 'utf-8');
  // .NET declares UTF-16 for a document that it writes to a string, which is then sent as UTF-8.
  return decoder.encoding.startsWith('utf-16') && !bytes.includes(0) ? decoderFor('utf-8') : decoder;
}

/** The document's text, without a byte-order mark. */
export function decodeXml(bytes: Buffer, charset: string | undefined): string {
  const decoder = chooseDecoder(bytes, charset);
  try {
    // Without `stream`, some Node releases read windows-1252 as Latin-1, and lose the euro sign and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw XmlErrors.XML_BYTES_INVALID({ encoding: decoder.encoding });
  }
}

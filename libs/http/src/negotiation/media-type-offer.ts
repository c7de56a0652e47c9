import Negotiator from 'negotiator';
import { memoizeHeader } from './memoize-header.js';

// `charset=utf-8` or Nest's version parameter would otherwise match only an offer with the same parameter.
const PARAMETERS_BUT_QUALITY = /;(?!\s*q\s*=)[^;,]*/gi;

/** The media types that a route makes, the preferred one first. */
export class MediaTypeOffer {
  private readonly negotiate = memoizeHeader((header) => {
    const accept = header.replace(PARAMETERS_BUT_QUALITY, '');
    return new Negotiator({ headers: { accept } }).mediaType([...this.types]);
  });

  constructor(readonly types: readonly string[]) {}

  /** `undefined` if `Accept` allows none of them. */
  choose(accept: string | undefined): string | undefined {
    return !accept || accept === '*/*' ? this.types[0] : this.negotiate(accept);
  }
}

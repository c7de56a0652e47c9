import { MediaTypeOffer } from './media-type-offer.js';

export const VENDOR_JSON = 'application/vnd.guardia.v1+json';
export const JSON_TYPES = [VENDOR_JSON, 'application/json'];
export const JSON_REQUEST_TYPES = [...JSON_TYPES, 'application/merge-patch+json'];
export const JSON_OFFER = new MediaTypeOffer(JSON_TYPES);
export const FORM_TYPE = 'application/x-www-form-urlencoded';

export function isJsonType(contentType: string): boolean {
  return /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(contentType);
}

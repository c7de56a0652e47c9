import type { Type } from '@nestjs/common';
import { guardiaDecorator } from './guardia-decorator.js';

export const DATA_TYPE = 'nestjs-guardia:enveloped';

/** Declares what `data` holds, for OpenAPI: `@Enveloped(Ledger)`, or `@Enveloped([Ledger])` for a list. */
export function Enveloped(type: Type | [Type]): MethodDecorator {
  return guardiaDecorator(DATA_TYPE, type);
}

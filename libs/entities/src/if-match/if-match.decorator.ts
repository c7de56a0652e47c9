import type { IncomingMessage } from 'node:http';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { guardiaDecorator } from '#http';
import { EntityErrors } from '../entity.errors.js';
import { parseIfMatch, type ExpectedVersions } from './expected-versions.js';

export const IF_MATCH = 'nestjs-guardia:if-match';

export interface IfMatchOptions {
  /** Answers 428 to a request without the header. Default: `false`. */
  readonly required?: boolean;
}

// Read with the handler's arguments, so that an idempotent replay is answered first.
function readIfMatch({ required }: IfMatchOptions, context: ExecutionContext): ExpectedVersions {
  const header = context.switchToHttp().getRequest<IncomingMessage>().headers['if-match'];
  if (header !== undefined) return parseIfMatch(header);
  if (required) throw EntityErrors.IF_MATCH_REQUIRED();
  return undefined;
}

/**
 * Gives a handler the versions that `If-Match` names, and describes the header in OpenAPI.
 *
 * @example
 * update(@Param('id') id: string, @Body() body: UpdateLedgerDto, @IfMatch() ifMatch: ExpectedVersions) {
 *   return this.ledgers.update(id, body, { ifMatch });
 * }
 */
export function IfMatch(options: IfMatchOptions = {}): ParameterDecorator {
  return (target, key = '', index) => {
    createParamDecorator(readIfMatch)(options)(target, key, index);
    guardiaDecorator(IF_MATCH, options)(target, key, Object.getOwnPropertyDescriptor(target, key) ?? {});
  };
}

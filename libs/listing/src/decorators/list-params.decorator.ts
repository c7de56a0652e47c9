import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { exchangeOf, guardiaDecorator } from '#http';
import type { ListQuery } from '../query/list-query.js';
import { LIST_CALL, LIST_PARAMS } from '../route/declarations.js';
import type { ListCall } from '../route/list-endpoint.js';

function listQueryOf(_data: unknown, context: ExecutionContext): ListQuery {
  const call = exchangeOf(context)?.recall<ListCall>(LIST_CALL);
  if (call) return call.query;
  throw new TypeError('@ListParams() works only on an HTTP route with @Paginated or @Exported.');
}

const markHandler: ParameterDecorator = (target, method = '') => {
  // On the class, since another decorator may yet replace the method's function.
  Reflect.defineMetadata(LIST_PARAMS, true, target, method);
  const descriptor = Object.getOwnPropertyDescriptor(target, method);
  if (descriptor) guardiaDecorator(LIST_PARAMS, true)(target, method, descriptor);
};

const listParams = createParamDecorator(listQueryOf, [markHandler]);

/** Gives the handler the request's `ListQuery`: its checked order, filter, size and position. */
export function ListParams(): ParameterDecorator {
  return listParams();
}

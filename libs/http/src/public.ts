export type { DebugOptions, ValidationOptions } from './options/http-options.js';
export { ApiErrors } from './decorators/api-errors.decorator.js';
export { Enveloped } from './decorators/enveloped.decorator.js';
export { NoEnvelope } from './decorators/no-envelope.decorator.js';
export { SelfLink } from './decorators/self-link.decorator.js';
export { UseGuardia } from './decorators/use-guardia.decorator.js';
export { GuardiaValidationPipe } from './validation/validation.pipe.js';
export { GuardiaExceptionFilter } from './enhancers/guardia-exception.filter.js';
export { GuardiaInterceptor } from './enhancers/guardia.interceptor.js';

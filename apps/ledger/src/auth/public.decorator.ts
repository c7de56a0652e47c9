import { Reflector } from '@nestjs/core';

/** Marks a controller that needs no token and has no rate limit. */
export const Public = Reflector.createDecorator<void, true>({ transform: () => true });

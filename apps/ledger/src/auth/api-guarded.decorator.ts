import { applyDecorators } from '@nestjs/common';
import { ApiUnauthorizedResponse } from '@nestjs/swagger';
import { ApiErrors } from 'nestjs-guardia';
import { RateLimitErrors } from '../rate-limit/rate-limit.errors.js';
import { AuthErrors } from './auth.errors.js';

/** Documents how the app's two global guards refuse a request. */
export function ApiGuarded(): ClassDecorator {
  return applyDecorators(
    ApiErrors(
      AuthErrors.BEARER_TOKEN_REQUIRED,
      AuthErrors.BEARER_TOKEN_INVALID,
      RateLimitErrors.RATE_LIMIT_EXCEEDED,
    ),
    ApiUnauthorizedResponse({
      headers: { 'WWW-Authenticate': { schema: { type: 'string', enum: ['Bearer'] } } },
    }),
  );
}

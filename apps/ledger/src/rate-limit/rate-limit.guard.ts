import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { DEMO_USER, type UserRequest } from '../auth/user.js';
import { RateLimiter } from './rate-limiter.js';

/** Runs after `AuthGuard`. A client is a token's tenant and subject, or an address when there are no tokens. */
@Injectable()
export class RateLimitGuard implements CanActivate {
  constructor(private readonly limiter: RateLimiter) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const { user, ip } = context.switchToHttp().getRequest<UserRequest>();
    // Only a public route has no user.
    if (user) await this.limiter.count(JSON.stringify(user === DEMO_USER ? [ip] : [user.tenant, user.sub]));
    return true;
  }
}

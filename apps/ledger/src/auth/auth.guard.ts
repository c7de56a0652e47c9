import { createSecretKey } from 'node:crypto';
import { Injectable, Logger, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { HttpAdapterHost, Reflector } from '@nestjs/core';
import { JwtService } from '@nestjs/jwt';
import { Settings } from '../settings/settings.js';
import { AuthErrors } from './auth.errors.js';
import { Public } from './public.decorator.js';
import { DEMO_USER, type User, type UserRequest } from './user.js';

const isName = (claim: unknown): claim is string =>
  typeof claim === 'string' && /^[^\p{Cc}\p{Cs}]{1,128}$/u.test(claim);

/** Puts the caller on `request.user`. */
@Injectable()
export class AuthGuard implements CanActivate {
  private readonly jwt: JwtService | undefined;

  constructor(
    { jwtSecret }: Settings,
    private readonly reflector: Reflector,
    private readonly host: HttpAdapterHost,
  ) {
    if (!jwtSecret) return;
    if (jwtSecret.length < 32)
      new Logger('Auth').warn('JWT_SECRET can be guessed. Use 32 characters or more.');
    // Given text, the verifier would first try to read it as a public key, on every request.
    const secret = createSecretKey(jwtSecret, 'utf8');
    this.jwt = new JwtService({ secret, verifyOptions: { algorithms: ['HS256'] } });
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    if (this.reflector.get(Public, context.getClass())) return true;
    const http = context.switchToHttp();
    const request = http.getRequest<UserRequest>();
    try {
      request.user = this.jwt ? await this.verify(this.jwt, request) : DEMO_USER;
      return true;
    } catch (error) {
      this.host.httpAdapter.setHeader(http.getResponse(), 'WWW-Authenticate', 'Bearer');
      throw error;
    }
  }

  private async verify(jwt: JwtService, { headers }: UserRequest): Promise<User> {
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    if (!token) throw AuthErrors.BEARER_TOKEN_REQUIRED();
    const { sub, tenant, scope } = await jwt
      .verifyAsync<Record<string, unknown>>(token)
      .catch((cause: unknown) => {
        throw AuthErrors.BEARER_TOKEN_INVALID({ cause });
      });
    if (!isName(sub) || !isName(tenant)) throw AuthErrors.BEARER_TOKEN_INVALID();
    return { sub, tenant, scope };
  }
}

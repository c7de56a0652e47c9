import { positiveInteger, SetupError } from '#core';
import type { Exchange, FeatureServices, RouteFeature } from '#http';
import { claimantFor } from './claims/claimant-for.js';
import { removeEventInterceptor } from './events/idempotent-event.interceptor.js';
import type { IdempotencyModuleOptions, IdempotentOptions } from './idempotency-options.js';
import { IDEMPOTENT } from './idempotent.metadata.js';
import { tapBody } from './payload/payload-reader.js';
import { policyOf } from './policy.js';
import { RecordCodec } from './records/record-codec.js';
import { IdempotentStep } from './requests/idempotent.step.js';
import { canonicalHost } from './requests/request-identity.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

export function idempotencyFeature(
  options: IdempotencyModuleOptions,
  services: FeatureServices,
): RouteFeature {
  const codec = new RecordCodec(options.idempotency?.secrets);
  const uploadBytes = positiveInteger('limits.uploadBytes', options.limits?.uploadBytes ?? 100 * 1024 * 1024);
  let hasHosts = false;
  return {
    onRequest: tapBody,
    plan(route) {
      hasHosts ||= route.hasHost;
      const own = route.metadata<IdempotentOptions>(IDEMPOTENT);
      const skippedMethods = Reflect.hasMetadata(IDEMPOTENT, route.handler) ? [] : SAFE_METHODS;
      if (!own || skippedMethods.includes(route.method)) return undefined;
      if (route.output === '@Res()' || route.output === '@Sse()') {
        throw new SetupError(
          route.name,
          `@Idempotent() cannot replay a response that is written through ${route.output}.`,
          'Return a value instead. To set headers, use @Res({ passthrough: true }).',
        );
      }
      removeEventInterceptor(route.handler);
      const policy = policyOf(route.name, own, options.idempotency);
      const claimant = claimantFor(policy, services.stores, codec);
      const hostOf = (exchange: Exchange): string | undefined =>
        route.hasHost ? canonicalHost(services.hostnameOf(exchange)) : hasHosts ? '' : undefined;
      return new IdempotentStep({ policy, claimant, services, hostOf }, skippedMethods, uploadBytes);
    },
  };
}

export const IDEMPOTENT = 'nestjs-guardia:idempotent';

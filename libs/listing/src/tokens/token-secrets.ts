import { randomBytes } from 'node:crypto';
import { Logger } from '@nestjs/common';
import { isProduction, SecretBox, SetupError } from '#core';
import type { ListOptions } from '../list-options.js';

const VARIABLE = 'GUARDIA_TOKEN_SECRETS';
const PURPOSE = 'page token';

// Some loaders of `.env` files keep quotes and carriage returns, and all instances must arrive at the same key.
function splitSecrets(text: string): string[] {
  const secrets = text.split(/[,\r\n]/).map((secret) => secret.replace(/^[\s'"]+|[\s'"]+$/g, ''));
  return secrets.filter(Boolean);
}

/** The box that seals page tokens. `place` is the first route that needs one. */
export function tokenBox(place: string, option: ListOptions['tokenSecrets']): SecretBox {
  const given = option ?? process.env[VARIABLE] ?? '';
  const secrets = typeof given === 'string' ? splitSecrets(given) : given;
  const setting = option === undefined ? VARIABLE : 'the option lists.tokenSecrets';
  if (secrets.length > 0) return new SecretBox(secrets, PURPOSE, setting);

  const fix = `Set ${VARIABLE}, or the option lists.tokenSecrets, to the output of \`openssl rand -hex 32\`.`;
  if (isProduction()) throw new SetupError(place, 'page tokens need a secret, and there is none.', fix);
  new Logger('Guardia').warn(
    `Page tokens use a temporary secret, so a restart ends them and other instances refuse them. ${fix}`,
  );
  return new SecretBox([randomBytes(32).toString('hex')], PURPOSE, setting);
}

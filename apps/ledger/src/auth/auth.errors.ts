import { defineErrors } from 'nestjs-guardia';

export const AuthErrors = defineErrors({
  BEARER_TOKEN_REQUIRED: {
    status: 401,
    message: {
      en: 'Send a token in the header "Authorization: Bearer <token>".',
      es: 'Envíe un token en la cabecera "Authorization: Bearer <token>".',
      'pt-BR': 'Envie um token no cabeçalho "Authorization: Bearer <token>".',
    },
  },
  BEARER_TOKEN_INVALID: {
    status: 401,
    message: {
      en: 'The token must be signed with HS256, be within its lifetime, and have the claims sub and tenant (1 to 128 characters each).',
      es: 'El token debe estar firmado con HS256, estar vigente y tener los claims sub y tenant (de 1 a 128 caracteres cada uno).',
      'pt-BR':
        'O token deve ser assinado com HS256, estar dentro da validade e ter as claims sub e tenant (de 1 a 128 caracteres cada).',
    },
  },
});

import { defineErrors } from '#core';

export const HttpErrors = defineErrors({
  INVALID_PARAMETER_FORMAT: {
    status: 400,
    message: '{problem}',
    example: { problem: 'name must be a string.' },
  },
  MALFORMED_URL: {
    status: 400,
    message: {
      en: 'The path is not valid percent-encoded UTF-8. Write a percent sign as %25.',
      es: 'La ruta no es UTF-8 válido con codificación porcentual. Escriba el signo de porcentaje como %25.',
      'pt-BR':
        'O caminho não é UTF-8 válido com codificação percentual. Escreva o sinal de porcentagem como %25.',
    },
  },
  TOO_MANY_HEADERS: {
    status: 400,
    code: 'ERR400_MISSING_OR_MALFORMED_HEADER',
    message: {
      en: 'The request has too many X-Grd-* headers. Send at most {limit}.',
      es: 'La solicitud tiene demasiadas cabeceras X-Grd-*. Envíe como máximo {limit}.',
      'pt-BR': 'A requisição tem cabeçalhos X-Grd-* demais. Envie no máximo {limit}.',
    },
  },
  HEADER_TOO_LARGE: {
    status: 400,
    code: 'ERR400_MISSING_OR_MALFORMED_HEADER',
    message: {
      en: 'The header {name} is too long. Send at most {limit} bytes.',
      es: 'La cabecera {name} es demasiado larga. Envíe como máximo {limit} bytes.',
      'pt-BR': 'O cabeçalho {name} é longo demais. Envie no máximo {limit} bytes.',
    },
  },
  ROUTE_NOT_FOUND: {
    status: 404,
    message: {
      en: 'No route answers {method} {path}. Check the method and the path.',
      es: 'Ninguna ruta responde a {method} {path}. Revise el método y la ruta.',
      'pt-BR': 'Nenhuma rota responde a {method} {path}. Verifique o método e o caminho.',
    },
  },
  NOT_ACCEPTABLE: {
    status: 406,
    message: {
      en: 'Accept allows nothing that this route makes. Accept one of: {types}.',
      es: 'Accept no admite nada de lo que produce esta ruta. Acepte uno de: {types}.',
      'pt-BR': 'Accept não admite nada do que esta rota produz. Aceite um destes: {types}.',
    },
    example: { types: 'application/vnd.guardia.v1+json, application/json' },
  },
});

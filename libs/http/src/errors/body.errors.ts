import { defineErrors } from '#core';

const INVALID_PAYLOAD = { status: 400, code: 'ERR400_INVALID_PAYLOAD' } as const;

export const BodyErrors = defineErrors({
  MALFORMED_JSON: {
    ...INVALID_PAYLOAD,
    message: {
      en: 'The body is not valid JSON{where}. Check its quotes, commas and brackets.',
      es: 'El cuerpo no es JSON válido{where}. Revise las comillas, las comas y los corchetes.',
      'pt-BR': 'O corpo não é um JSON válido{where}. Verifique as aspas, as vírgulas e os colchetes.',
    },
    example: { where: ' at position 12' },
  },
  MALFORMED_JSON_TEXT: {
    ...INVALID_PAYLOAD,
    reason: 'MALFORMED_JSON',
    message: {
      en: 'The body is not valid {charset}. Send UTF-8, or name its charset in Content-Type.',
      es: 'El cuerpo no es {charset} válido. Envíe UTF-8 o indique su charset en Content-Type.',
      'pt-BR': 'O corpo não é {charset} válido. Envie UTF-8 ou informe o charset em Content-Type.',
    },
  },
  MALFORMED_CONTENT_ENCODING: {
    ...INVALID_PAYLOAD,
    message: {
      en: 'The body is not valid {encoding} data. Compress it, or leave out Content-Encoding.',
      es: 'El cuerpo no contiene datos {encoding} válidos. Comprímalo u omita Content-Encoding.',
      'pt-BR': 'O corpo não contém dados {encoding} válidos. Comprima-o ou omita Content-Encoding.',
    },
  },
  INCOMPLETE_PAYLOAD: {
    ...INVALID_PAYLOAD,
    message: {
      en: 'The connection closed before the whole body arrived. Send the request again.',
      es: 'La conexión se cerró antes de recibir todo el cuerpo. Envíe la solicitud de nuevo.',
      'pt-BR': 'A conexão foi fechada antes de o corpo chegar por inteiro. Envie a requisição de novo.',
    },
  },
  PAYLOAD_TOO_DEEP: {
    ...INVALID_PAYLOAD,
    message: {
      en: 'The body is nested too deeply. Use at most {limit} levels.',
      es: 'El cuerpo tiene demasiados niveles. Use como máximo {limit}.',
      'pt-BR': 'O corpo tem níveis demais. Use no máximo {limit}.',
    },
    example: { limit: 64 },
  },
  PAYLOAD_TOO_LARGE: {
    status: 413,
    message: {
      en: 'The body is too large. Send at most {limit} bytes.',
      es: 'El cuerpo es demasiado grande. Envíe como máximo {limit} bytes.',
      'pt-BR': 'O corpo é grande demais. Envie no máximo {limit} bytes.',
    },
    example: { limit: 1048576 },
  },
  UNSUPPORTED_MEDIA_TYPE: {
    status: 415,
    message: {
      en: 'This route cannot read the body under its Content-Type. Set it to one of: {types}.',
      es: 'Esta ruta no puede leer el cuerpo con ese Content-Type. Use uno de: {types}.',
      'pt-BR': 'Esta rota não consegue ler o corpo com esse Content-Type. Use um destes: {types}.',
    },
    example: { types: 'application/vnd.guardia.v1+json, application/json' },
  },
  UNSUPPORTED_CHARSET: {
    status: 415,
    message: {
      en: 'The charset {charset} is not supported. Send UTF-8.',
      es: 'El charset {charset} no es compatible. Envíe UTF-8.',
      'pt-BR': 'O charset {charset} não é suportado. Envie UTF-8.',
    },
  },
  UNSUPPORTED_CONTENT_ENCODING: {
    status: 415,
    message: {
      en: 'The Content-Encoding {encoding} is not supported. Use gzip, deflate, br or none.',
      es: 'El Content-Encoding {encoding} no es compatible. Use gzip, deflate, br o ninguno.',
      'pt-BR': 'O Content-Encoding {encoding} não é suportado. Use gzip, deflate, br ou nenhum.',
    },
  },
});

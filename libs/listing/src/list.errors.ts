import { defineErrors } from '#core';

const FIXED_ORDER = {
  en: 'This list has a fixed order. Leave out {name}.',
  es: 'Esta lista tiene un orden fijo. Omita {name}.',
  'pt-BR': 'Esta lista tem ordem fixa. Omita {name}.',
} as const;

export const ListErrors = defineErrors({
  ORDER_BY_INVALID: {
    status: 400,
    message: {
      en: 'The list cannot be ordered by "{value}". Use one of: {allowed}.',
      es: 'La lista no se puede ordenar por "{value}". Use uno de: {allowed}.',
      'pt-BR': 'A lista não pode ser ordenada por "{value}". Use um de: {allowed}.',
    },
    example: { value: 'colour', allowed: 'created_at' },
  },
  ORDER_TERM_INVALID: {
    status: 400,
    reason: 'ORDER_BY_INVALID',
    message: {
      en: '"{value}" is not a field with a direction. The directions are asc and desc, and each field is named once.',
      es: '"{value}" no es un campo con una dirección. Las direcciones son asc y desc, y cada campo va una sola vez.',
      'pt-BR':
        '"{value}" não é um campo com uma direção. As direções são asc e desc, e cada campo aparece uma só vez.',
    },
  },
  ORDER_TOO_LONG: {
    status: 400,
    reason: 'ORDER_BY_INVALID',
    message: {
      en: 'An order has at most {max} fields.',
      es: 'Un orden tiene como máximo {max} campos.',
      'pt-BR': 'Uma ordem tem no máximo {max} campos.',
    },
  },
  ORDER_FIXED: {
    status: 400,
    reason: 'ORDER_BY_INVALID',
    message: FIXED_ORDER,
    example: { name: 'order_by' },
  },
  SORT_FIXED: { status: 400, reason: 'SORT_INVALID', message: FIXED_ORDER, example: { name: 'sort' } },
  SORT_INVALID: {
    status: 400,
    message: {
      en: '"{value}" is not a direction. Use one of: asc, desc.',
      es: '"{value}" no es una dirección. Use una de: asc, desc.',
      'pt-BR': '"{value}" não é uma direção. Use uma de: asc, desc.',
    },
    example: { value: 'up' },
  },
  PAGE_SIZE_INVALID: {
    status: 400,
    message: {
      en: '{name} must be one whole number from 1 to {max}.',
      es: '{name} debe ser un solo número entero de 1 a {max}.',
      'pt-BR': '{name} deve ser um único número inteiro de 1 a {max}.',
    },
    example: { name: 'The page size', max: 100 },
  },
  PAGE_SIZE_AMBIGUOUS: {
    status: 400,
    reason: 'PAGE_SIZE_INVALID',
    message: {
      en: 'count and limit are two names of one parameter. Send only one of them.',
      es: 'count y limit son dos nombres del mismo parámetro. Envíe solo uno.',
      'pt-BR': 'count e limit são dois nomes do mesmo parâmetro. Envie apenas um.',
    },
  },
  PAGE_SIZE_TOO_LARGE: {
    status: 400,
    message: {
      en: '{name} must be at most {max}.',
      es: '{name} debe ser como máximo {max}.',
      'pt-BR': '{name} deve ser no máximo {max}.',
    },
    example: { name: 'The page size', max: 100 },
  },
  PAGE_TOKEN_INVALID: {
    status: 400,
    message: {
      en: 'The page token does not belong to this request. Send it unchanged, with the path, order and other parameters of the request that returned it, or start again without it.',
      es: 'El token de página no corresponde a esta solicitud. Envíelo sin cambios, con la ruta, el orden y los demás parámetros de la solicitud que lo dio, o empiece de nuevo sin él.',
      'pt-BR':
        'O token de página não pertence a esta requisição. Envie-o sem alterações, com o caminho, a ordem e os demais parâmetros da requisição que o gerou, ou recomece sem ele.',
    },
  },
  PAGE_TOKEN_TOO_LONG: {
    status: 400,
    reason: 'PAGE_TOKEN_INVALID',
    message: {
      en: 'A page token has at most {max} characters.',
      es: 'Un token de página tiene como máximo {max} caracteres.',
      'pt-BR': 'Um token de página tem no máximo {max} caracteres.',
    },
  },
  PAGE_TOKEN_MISNAMED: {
    status: 400,
    reason: 'PAGE_TOKEN_INVALID',
    message: {
      en: 'Send the token as {expected}, not as {name}.',
      es: 'Envíe el token como {expected}, no como {name}.',
      'pt-BR': 'Envie o token como {expected}, não como {name}.',
    },
  },
  PAGE_TOKEN_EXPIRED: {
    status: 400,
    message: {
      en: 'The page token has expired. Start again without it.',
      es: 'El token de página ha caducado. Empiece de nuevo sin él.',
      'pt-BR': 'O token de página expirou. Recomece sem ele.',
    },
  },
  SORT_VALUE_TOO_LONG: {
    status: 422,
    message: {
      en: 'A row at the edge of this page has sort values that do not fit a page token of {max} characters. Use another order or page size.',
      es: 'Una fila en el borde de esta página tiene valores de orden que no caben en un token de {max} caracteres. Use otro orden u otro tamaño de página.',
      'pt-BR':
        'Uma linha na borda desta página tem valores de ordenação que não cabem em um token de {max} caracteres. Use outra ordem ou outro tamanho de página.',
    },
    example: { max: 4096 },
  },
  UNKNOWN_PARAMETER: {
    status: 400,
    message: {
      en: 'This list has no parameter "{name}". It takes: {allowed}.',
      es: 'Esta lista no tiene el parámetro "{name}". Acepta: {allowed}.',
      'pt-BR': 'Esta lista não tem o parâmetro "{name}". Ela aceita: {allowed}.',
    },
    example: { name: 'colour', allowed: '…' },
  },
  FIELD_NOT_SELECTABLE: {
    status: 400,
    reason: 'INVALID_PARAMETER_FORMAT',
    message: {
      en: 'The field "{value}" cannot be selected. Use any of: {allowed}.',
      es: 'El campo "{value}" no se puede seleccionar. Use cualquiera de: {allowed}.',
      'pt-BR': 'O campo "{value}" não pode ser selecionado. Use qualquer um de: {allowed}.',
    },
  },
  LIST_PARAMETER_INVALID: {
    status: 400,
    reason: 'INVALID_PARAMETER_FORMAT',
    message: {
      en: '{name} must be {expected}.',
      es: '{name} debe ser {expected}.',
      'pt-BR': '{name} deve ser {expected}.',
    },
    example: { name: 'The parameter', expected: 'UTF-8 text' },
  },
  LIST_PARAMETER_REPEATED: {
    status: 400,
    reason: 'INVALID_PARAMETER_FORMAT',
    message: {
      en: 'Send {name} once.',
      es: 'Envíe {name} una sola vez.',
      'pt-BR': 'Envie {name} uma só vez.',
    },
  },
});

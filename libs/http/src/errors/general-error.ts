import { defaultErrorCode, statusName, type ErrorDefinition, type Translations } from '#core';

const CLIENT_FAULT: Translations = {
  en: 'The request was refused. Check it against the API documentation.',
  es: 'La solicitud fue rechazada. Compárela con la documentación de la API.',
  'pt-BR': 'A requisição foi recusada. Compare-a com a documentação da API.',
};

const SERVER_FAULT: Translations = {
  en: 'The service failed to handle the request. If it happens again, report the X-Grd-Trace-Id.',
  es: 'El servicio no pudo procesar la solicitud. Si se repite, comunique el X-Grd-Trace-Id.',
  'pt-BR': 'O serviço não conseguiu processar a requisição. Se acontecer de novo, informe o X-Grd-Trace-Id.',
};

const TRY_LATER: Translations = {
  en: 'The service cannot answer right now. Try again later.',
  es: 'El servicio no puede responder ahora. Inténtelo más tarde.',
  'pt-BR': 'O serviço não pode responder agora. Tente de novo mais tarde.',
};

const TOO_LARGE: Translations = {
  en: 'The request is larger than this service takes. Send less.',
  es: 'La solicitud supera el tamaño que admite este servicio. Envíe menos datos.',
  'pt-BR': 'A requisição excede o tamanho que este serviço aceita. Envie menos dados.',
};

const MESSAGES: Readonly<Record<number, Translations>> = {
  401: {
    en: 'The credentials are missing or not valid. Send valid ones.',
    es: 'Faltan las credenciales o no son válidas. Envíe unas válidas.',
    'pt-BR': 'As credenciais estão ausentes ou são inválidas. Envie credenciais válidas.',
  },
  403: {
    en: 'These credentials do not allow this operation.',
    es: 'Estas credenciales no permiten esta operación.',
    'pt-BR': 'Estas credenciais não permitem esta operação.',
  },
  404: {
    en: 'The resource was not found. Check its id.',
    es: 'No se encontró el recurso. Revise su id.',
    'pt-BR': 'O recurso não foi encontrado. Verifique o id.',
  },
  408: {
    en: 'The request took too long. Send it again.',
    es: 'La solicitud tardó demasiado. Envíela de nuevo.',
    'pt-BR': 'A requisição demorou demais. Envie-a de novo.',
  },
  409: {
    en: 'The request conflicts with the state of the resource. Read it again first.',
    es: 'La solicitud entra en conflicto con el estado del recurso. Vuelva a leerlo antes.',
    'pt-BR': 'A requisição conflita com o estado do recurso. Leia-o de novo antes.',
  },
  413: TOO_LARGE,
  414: TOO_LARGE,
  429: {
    en: 'Too many requests. Wait for the time in Retry-After.',
    es: 'Demasiadas solicitudes. Espere el tiempo de Retry-After.',
    'pt-BR': 'Requisições demais. Aguarde o tempo de Retry-After.',
  },
  431: {
    en: 'The URL and headers together are larger than this service takes. Send shorter ones.',
    es: 'La URL y las cabeceras superan el tamaño que admite este servicio. Acórtelas.',
    'pt-BR': 'A URL e os cabeçalhos excedem o tamanho que este serviço aceita. Encurte-os.',
  },
  501: {
    en: 'This feature is not implemented.',
    es: 'Esta función no está implementada.',
    'pt-BR': 'Esta funcionalidade não está implementada.',
  },
  503: TRY_LATER,
  504: TRY_LATER,
};

/** The error for a failure that has only a status. */
export function generalError(status: number): ErrorDefinition {
  const reason = status === 400 ? 'INVALID_PARAMETER_FORMAT' : statusName(status);
  const message = MESSAGES[status] ?? (status < 500 ? CLIENT_FAULT : SERVER_FAULT);
  return { key: `STATUS_${status}`, status, code: defaultErrorCode(status), reason, message };
}

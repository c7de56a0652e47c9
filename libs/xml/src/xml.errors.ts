import { defineErrors } from '#core';

const code = 'ERR400_INVALID_PAYLOAD';

export const XmlErrors = defineErrors({
  MALFORMED_XML: {
    status: 400,
    code,
    message: {
      en: 'The body is not well-formed XML at line {line}, column {column} ({problem}). Check its tags, and write & and < in text as &amp; and &lt;.',
      es: 'El cuerpo no es XML bien formado en la línea {line}, columna {column} ({problem}). Revise las etiquetas y escriba & y < en el texto como &amp; y &lt;.',
      'pt-BR':
        'O corpo não é XML bem formado na linha {line}, coluna {column} ({problem}). Verifique as tags e escreva & e < no texto como &amp; e &lt;.',
    },
    example: { line: 3, column: 9, problem: 'expected </name>' },
  },
  XML_BYTES_INVALID: {
    status: 400,
    code,
    reason: 'MALFORMED_XML',
    message: {
      en: 'The body is not valid {encoding}. Name its real encoding in Content-Type or in the XML declaration.',
      es: 'El cuerpo no es {encoding} válido. Indique su codificación real en Content-Type o en la declaración XML.',
      'pt-BR':
        'O corpo não é {encoding} válido. Indique a codificação real em Content-Type ou na declaração XML.',
    },
    example: { encoding: 'utf-8' },
  },
  XML_DTD_NOT_ALLOWED: {
    status: 400,
    code,
    message: {
      en: 'A DTD is not accepted. Remove <!DOCTYPE>, and write its entities out.',
      es: 'No se acepta una DTD. Quite <!DOCTYPE> y escriba el texto de sus entidades.',
      'pt-BR': 'Uma DTD não é aceita. Remova <!DOCTYPE> e escreva o texto de suas entidades.',
    },
  },
  XML_ROOT_INVALID: {
    status: 400,
    code,
    message: {
      en: 'The root element must be <{expected}>, not <{found}>.',
      es: 'El elemento raíz debe ser <{expected}>, no <{found}>.',
      'pt-BR': 'O elemento raiz deve ser <{expected}>, não <{found}>.',
    },
    example: { expected: 'ledger', found: 'entry' },
  },
  XML_ELEMENT_REPEATED: {
    status: 400,
    reason: 'INVALID_PARAMETER_FORMAT',
    message: {
      en: '{field} must be given once.',
      es: '{field} debe indicarse una sola vez.',
      'pt-BR': '{field} deve ser informado uma só vez.',
    },
    example: { field: 'name' },
  },
  XML_CONTENT_INVALID: {
    status: 400,
    code,
    message: {
      en: '<{element}> must hold only one of: text, fields (as elements or attributes), or xsi:nil="true". Wrap text with markup in CDATA.',
      es: '<{element}> debe tener solo uno de: texto, campos (elementos o atributos) o xsi:nil="true". Ponga el texto con marcado en CDATA.',
      'pt-BR':
        '<{element}> deve ter apenas um de: texto, campos (elementos ou atributos) ou xsi:nil="true". Coloque o texto com marcação em CDATA.',
    },
    example: { element: 'description' },
  },
});

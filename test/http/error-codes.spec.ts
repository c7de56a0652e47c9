import {
  BadRequestException,
  Controller,
  Get,
  HttpException,
  Param,
  ServiceUnavailableException,
} from '@nestjs/common';
import { useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

const coded = (errorCode: any, message: any = 'Too weak') => new BadRequestException(message, { errorCode });
const INVALID = 'ERR400_INVALID_PARAMETER';

const CASES: [string, HttpException, string, string][] = [
  ['as it is', coded('WEAK_PASSWORD'), INVALID, 'WEAK_PASSWORD'],
  ['from camel case', coded('weakPassword2'), INVALID, 'WEAK_PASSWORD2'],
  ['from other punctuation', coded('auth/weak-password\r\n'), INVALID, 'AUTH_WEAK_PASSWORD'],
  ['without its accents', coded('transação_inválida'), INVALID, 'TRANSACAO_INVALIDA'],
  ['with a list of messages', coded('WEAK', ['short', 'common']), INVALID, 'WEAK'],
  ['with no message', coded('WEAK', ''), INVALID, 'WEAK'],
  [
    'from the body',
    new HttpException({ message: 'No', errorCode: 'GONE_AWAY' }, 404),
    'ERR404_NOT_FOUND',
    'GONE_AWAY',
  ],
  ['unless it has no letter or digit', coded('--'), INVALID, 'INVALID_PARAMETER_FORMAT'],
  [
    'of a 5xx',
    new ServiceUnavailableException('secret', { errorCode: 'BANK_DOWN' }),
    'ERR503_SERVICE_UNAVAILABLE',
    'BANK_DOWN',
  ],
];

@Controller()
class FailingController {
  @Get(':index') fail(@Param('index') index: number) {
    throw CASES[index][1];
  }
}

describe("a Nest exception's errorCode is its reason", () => {
  const api = useApp('express', { controllers: [FailingController] });

  it.each(CASES)('%s', async (name, _exception, code, reason) => {
    const response = await api.http.get(`/${CASES.findIndex(([each]) => each === name)}`);
    expect(expectError(response, code, reason).message).not.toContain('secret');
  });

  it('and its message stays', async () => {
    expect((await api.http.get('/0')).body.errors[0].message).toBe('Too weak');
  });
});

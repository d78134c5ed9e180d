// Asks the widget's node, and puts each failure into words.
import type { Finding } from '../../../lib/core/findings';
import { catalogueFor, findingIn, type Catalogue, type Language } from '../../../lib/outputs/wording';

export type Fields = Record<string, string | number | undefined>;

export type Outcome<Result> = { result: Result; problem?: undefined } | { result?: undefined; problem: string };

function describeStatus(status: number, { problems }: Catalogue): string {
  if (status === 401 || status === 403) return problems.refused;
  if (status === 404) return problems.notFound;
  if (status === 413) return problems.tooLarge;
  // This is how a proxy says that Node-RED is away.
  if (status >= 502 && status <= 504) return problems.offline;
  return problems.unexpected(status);
}

export class Requests {
  constructor(
    private readonly url: string,
    private readonly token: string,
    private readonly language: Language,
  ) {}

  async send<Result>(action: string, fields: Fields, signal?: AbortSignal, body?: Blob): Promise<Outcome<Result>> {
    const { language } = this;
    const catalogue = catalogueFor(language);
    const query = new URLSearchParams({ language });
    for (const [name, value] of Object.entries(fields)) if (value !== undefined) query.set(name, String(value));
    const headers = { 'x-meterproof-token': this.token, 'content-type': 'application/octet-stream' };
    const request = { method: 'POST', headers, body, signal };
    const response = await fetch(`${this.url}/${action}?${query.toString()}`, request).catch(() => undefined);
    if (!response) return { problem: catalogue.problems.offline };
    const answer = (await response.json().catch(() => null)) as { result?: Result; error?: Finding } | null;
    if (response.ok && answer?.result !== undefined) return { result: answer.result };
    if (!response.ok || !answer?.error) return { problem: describeStatus(response.status, catalogue) };
    const { error } = answer;
    return { problem: error.code.startsWith('database-') ? catalogue.problems.database : findingIn(error, language) };
  }
}

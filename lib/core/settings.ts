// Settings come from an editor, a hand-written flow or a message, so each is checked where it is used.
import { SetupError } from './findings';
import { isBlank } from './objects';

export function asText(value: unknown): string {
  return typeof value === 'string' ? value.trim() : '';
}

export function asFlag(value: unknown): boolean {
  return value === true || value === 'true';
}

/** The first choice is the default, unless another is given. */
export function requireChoice<Choice extends string>(
  name: string,
  value: unknown,
  choices: readonly [Choice, ...Choice[]],
  fallback = choices[0],
): Choice {
  const choice = isBlank(value) ? fallback : choices.find((candidate) => candidate === value);
  if (choice === undefined) throw new SetupError('bad-setting', `${name} must be one of ${choices.join(', ')}.`);
  return choice;
}

export function requireNumber(
  name: string,
  value: unknown,
  fallback: number,
  [least, most]: readonly [number, number],
  isWhole = false,
): number {
  if (isBlank(value)) return fallback;
  const number = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (number >= least && number <= most && (!isWhole || Number.isInteger(number))) return number;
  throw new SetupError('bad-setting', `${name} must be a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}.`);
}

/** Node-RED leaves `${NAME}` in a property when that variable is not set. */
export function refuseUnsetVariables(settings: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(settings)) {
    if (typeof value !== 'string' || !/^\$(?:\{\S+\}|\(\S+\))$/.test(value)) continue;
    const shown = name === 'password' ? 'the name of a variable' : value;
    throw new SetupError('bad-setting', `${name} is still ${shown}. Set that environment variable.`);
  }
}

export interface Finding {
  /** Stable and kebab-case. */
  code: string;
  /** A sentence with cause and remedy. */
  message: string;
}

/** Bad data. It is caught at the edge of a format and becomes a record's `reason`. */
export class DataError extends Error {
  override readonly name = 'DataError';
  readonly code: string;

  constructor(code: string, message: string) {
    // Nobody sees its stack, and taking one is a third of the time on a flood of bad values.
    const { stackTraceLimit } = Error;
    Reflect.set(Error, 'stackTraceLimit', 0);
    super(message);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    this.code = code;
  }
}

/** A broken set-up or link. It is thrown to the caller, and reaches Catch nodes with its code. */
export class SetupError extends Error {
  override readonly name = 'SetupError';

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The finding in a caught `DataError`. Any other error is no verdict on the data, and is thrown on. */
export function toFinding(error: unknown): Finding {
  if (error instanceof DataError) return { code: error.code, message: error.message };
  throw error;
}

/** Foreign text for use in a message: quoted, on one line and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

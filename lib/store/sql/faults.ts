// What can be wrong with a database, each with its remedy.
import { SetupError } from '../../core/findings';

const REMEDIES = {
  locked: 'is locked by another program or worker. End that program, or give each SQLite file one Node-RED.',
  full: 'cannot be written, because its disk is full. Free some space.',
  disk: 'cannot be read or written. Its disk may be full, failing or unplugged.',
  access: 'cannot be opened for writing. Check the path, its permissions, and that the disk is not read-only.',
  damaged: 'is damaged. Move the file aside together with its -wal file, and restore a backup with meter-admin.',
  moved: 'was moved or deleted while it was open. Bring it back, or restore a backup with meter-admin.',
  binary:
    'needs SQLite, which this Node.js lacks, and no libsql binary loads on this platform. Use Node.js 22.13 or later, or PostgreSQL.',
  unreachable: 'cannot be reached. Check the host and port, and that the server runs.',
  silent: 'does not answer. Check the server and the network.',
  busy: 'has no free connection. Raise its limit, or put PgBouncer before it.',
  certificate:
    'has a certificate that is not trusted for this host. In meter-db, choose a TLS configuration with its CA, or with the certificate itself if it is self-signed.',
  noTls: 'does not offer TLS. Turn TLS on in the server, or off in meter-db.',
  role: "does not let this role in. Check the user and password, and the server's pg_hba.conf, which may demand TLS.",
  noDatabase: 'does not exist on that server. Create it, or correct its name.',
  rights:
    'denies this role the rights that it needs. Make it the owner, or GRANT USAGE, CREATE ON SCHEMA public to it.',
  encoding:
    "has an encoding that cannot hold this text. Create one with ENCODING 'UTF8', and move the data with meter-admin's backup and restore.",
  readOnly: 'is read-only. Connect to the primary server.',
  statement: 'refused a statement.',
} as const;

export type Cause = keyof typeof REMEDIES;

/** These concern one statement, so other work goes on, and trying the same again would not help. */
const REFUSALS: readonly Cause[] = ['statement', 'rights', 'encoding'];

export class DatabaseFault extends SetupError {
  constructor(
    code: string,
    message: string,
    /** Whether work should wait and try again on a new connection. */
    readonly mayPass: boolean,
  ) {
    super(code, message);
  }
}

/** `detail` is what the database itself said. */
export function fault(cause: Cause, where: string, detail: string, mayPass = cause !== 'damaged'): DatabaseFault {
  const message = `The database ${where} ${REMEDIES[cause]} (${detail})`;
  return REFUSALS.includes(cause)
    ? new DatabaseFault('database-refused', message, false)
    : new DatabaseFault('database-unavailable', message, mayPass);
}

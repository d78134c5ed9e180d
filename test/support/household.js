// One meter on a host with a clock that may be wrong, and the truth to hold its history against.
const { FakeHost } = require('./host');
const { reading } = require('./readings');

const MINUTE = 60_000;

class Household {
  meterId = 'A';
  total = 4_000_000;
  /** Each reading that was sent, as the true time and all that had been used by then. */
  truth = [];
  /** If it is set, a restart closes the database and opens it with this, which takes its time. */
  reopen;
  #used = 0;

  /** `wattsAt` gives the load at a true time. */
  constructor(db, time, wattsAt = () => 500) {
    this.host = new FakeHost(time);
    this.wattsAt = wattsAt;
    this.db = db;
  }

  use(ms) {
    for (let done = 0; done < ms; done += MINUTE) {
      const wh = (this.wattsAt(this.host.time + done) * Math.min(MINUTE, ms - done)) / 3_600_000;
      this.total += wh;
      this.#used += wh;
    }
  }

  pass(ms) {
    this.use(ms);
    this.host.pass(ms);
  }

  /** Sends a telegram after each pause. */
  async run(ms, pauseMs = MINUTE) {
    for (let done = 0; done < ms; done += pauseMs) {
      this.pass(pauseMs);
      const values = { energyImport: Math.round(this.total * 1000) / 1000, power: this.wattsAt(this.host.time) };
      this.truth.push([this.host.time, this.#used]);
      const receivedAt = new Date(Date.now()).toISOString();
      await this.db.store([reading(this.meterId, 0, values, { receivedAt })]);
    }
  }

  /** `bootClock` gives what the clock shows after the pause, from what it showed before; by default the true time. */
  async restart(offMs, bootClock = () => this.host.time) {
    await (this.reopen ? this.db.close() : this.db.database.archive.flush());
    const shown = Date.now();
    this.pass(offMs);
    this.host.setClock(bootClock(shown));
    this.host.restart();
    this.db = this.reopen?.() ?? this.db;
  }

  /** What had been used by a true time, interpolated between the readings. */
  usedBy(time) {
    const next = this.truth.findIndex(([at]) => at > time);
    if (next <= 0) return this.truth.at(next)[1];
    const [from, low] = this.truth[next - 1];
    const [to, high] = this.truth[next];
    return low + ((high - low) * (time - from)) / (to - from);
  }
}

module.exports = { Household };

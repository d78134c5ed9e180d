// A host whose clocks a test sets, inside the test's own process.
const { HostClock, hostClock } = require('../../dist/lib/core/host-clock');

class FakeHost {
  #realNow = Date.now;
  #monotonic = performance.now();
  /** How far its wall clock is ahead. */
  errorMs = 0;

  /** `time` is the true time. */
  constructor(time) {
    this.time = time;
    Date.now = () => this.time + this.errorMs;
    performance.now = () => this.#monotonic;
    this.restart();
  }

  pass(ms) {
    this.time += ms;
    this.#monotonic += ms;
  }

  /** As in a virtual machine that is paused: the monotonic clock does not notice. */
  pause(ms) {
    this.time += ms;
  }

  setClock(wall = this.time) {
    this.errorMs = wall - this.time;
  }

  /** A new process knows nothing of the clock's past. */
  restart() {
    Object.assign(hostClock, new HostClock());
  }

  restore() {
    Date.now = this.#realNow;
    delete performance.now;
    this.restart();
  }
}

module.exports = { FakeHost };

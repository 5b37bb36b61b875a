// What a daemon has promised, as its clients and its peer heard it. It shares no logic with the daemon.

const numberOf = (address) => address.split('.').reduce((sum, octet) => sum * 256 + Number(octet), 0);
const secondsOf = (time) => Date.parse(time) / 1000;

function spanOf(prefix) {
  const [address, length] = prefix.split('/');
  return { first: numberOf(address), end: numberOf(address) + 2 ** (32 - length) };
}

function covers(outer, inner) {
  const [a, b] = [outer, inner].map(spanOf);
  return a.first <= b.first && b.end <= a.end;
}

const overlap = (a, b) => covers(a, b) || covers(b, a);

export class Ledger {
  /** Every broken promise, in words. */
  faults = [];
  counts = {
    granted: 0,
    renewed: 0,
    released: 0,
    unanswered: 0,
    demands: 0,
    claims: 0,
    wins: 0,
    leaseChecks: 0,
    heldChecks: 0,
    pendingChecks: 0,
  };
  #leases = new Map();
  #holders = new Map();
  #ended = new Set();
  #claims = new Map();
  #rivals = new Set();
  #demand = { addresses: 0, prefixes: new Set() };

  /** `expires` is in seconds. */
  granted(id, addresses, expires) {
    this.counts.granted++;
    this.#enter(id, addresses, expires);
  }

  renewed(id, expires) {
    this.counts.renewed++;
    this.#leases.get(id).expires = expires;
  }

  /** From the moment of asking, the addresses may go to another. */
  releasing(id) {
    for (const address of this.#leases.get(id).addresses) this.#holders.delete(address);
    this.#leases.delete(id);
  }

  released(id) {
    this.counts.released++;
    this.#ended.add(id);
  }

  demanded({ size, prefix }) {
    this.counts.demands++;
    if (prefix) this.#demand.prefixes.add(prefix);
    else this.#demand.addresses += size;
  }

  /** A claim of the daemon's own, seen on the wire. */
  announced(claim) {
    const { type, prefix, timestamp } = claim;
    if (type === 'WITHDRAW') {
      // Nobody asks it to release space, so it may take back only what is pending.
      for (const [key, other] of this.#claims) {
        if (other.type !== 'PREFIX_IN_USE' && overlap(prefix, other.prefix)) this.#claims.delete(key);
      }
      return;
    }
    const key = `${type} ${prefix}`;
    if (this.#claims.get(key)?.timestamp >= timestamp) return;
    this.counts[type === 'PREFIX_IN_USE' ? 'wins' : 'claims']++;
    this.#claims.set(key, claim);
  }

  /** A claim of another domain, to which a pending one may rightly have lost. */
  contested(prefix) {
    this.#rivals.add(prefix);
  }

  /** Takes `GET /v1/leases`. A lease that a request without an answer left behind counts from now on. */
  auditLeases(listed) {
    const found = new Map(listed.map((lease) => [lease.id, lease]));
    for (const [id, { addresses, expires }] of this.#leases) {
      this.counts.leaseChecks++;
      const lease = found.get(id);
      if (String(lease?.addresses.toSorted()) !== String(addresses.toSorted())) {
        this.faults.push(`lease ${id} of ${addresses} is lost`);
      } else if (secondsOf(lease.expires) < expires - 1) {
        this.faults.push(`the renewal of lease ${id} is lost`);
      } else if (lease.state !== 'active') {
        this.faults.push(`lease ${id} is ${lease.state}`);
      }
    }
    for (const { id, addresses, expires } of listed) {
      if (this.#ended.has(id)) this.faults.push(`lease ${id} is back after its release`);
      if (this.#leases.has(id)) continue;
      this.counts.unanswered++;
      this.#enter(id, addresses, secondsOf(expires));
    }
  }

  /** Takes the domain's own part of `GET /v1/claims`, as of `now` or earlier. */
  auditClaims(own, now) {
    for (const { type, prefix, timestamp, holdtime } of this.#claims.values()) {
      const isHeld = type === 'PREFIX_IN_USE';
      if (timestamp + holdtime <= now) continue;
      if (!isHeld && [...this.#rivals].some((rival) => overlap(rival, prefix))) continue;
      this.counts[isHeld ? 'heldChecks' : 'pendingChecks']++;
      // It may have been won since, or renewed as part of an aggregate.
      const stands = (other) =>
        [type, 'PREFIX_IN_USE'].includes(other.type) &&
        covers(other.prefix, prefix) &&
        secondsOf(other.timestamp) >= timestamp;
      if (!own.some(stands)) this.faults.push(`${type} for ${prefix} at ${timestamp} is lost`);
    }
  }

  /** Takes `demand` of `GET /v1/status`. */
  auditDemand(demand) {
    const addresses = demand.reduce((sum, one) => sum + (one.addresses ?? 0), 0);
    const missing = this.#demand.addresses - addresses;
    if (missing > 0) this.faults.push(`demand for ${missing} addresses is lost`);
    for (const prefix of this.#demand.prefixes) {
      if (!demand.some((one) => one.prefix === prefix)) this.faults.push(`demand for ${prefix} is lost`);
    }
  }

  /** Takes the prefixes that another domain holds. */
  auditRival(prefixes) {
    for (const { type, prefix } of this.#claims.values()) {
      if (type === 'PREFIX_IN_USE' && prefixes.some((theirs) => overlap(theirs, prefix)))
        this.faults.push(`${prefix} is given twice: another domain holds it too`);
    }
  }

  #enter(id, addresses, expires) {
    for (const address of addresses) {
      const holder = this.#holders.get(address);
      if (holder) this.faults.push(`${address} is given twice: to ${holder} and to ${id}`);
      this.#holders.set(address, id);
    }
    this.#leases.set(id, { addresses, expires });
  }
}

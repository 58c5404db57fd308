export interface ServiceKey<Service> {
  readonly name: string;
  /** Only carries the type. */
  readonly type?: Service;
}

/** The parts of one app, each under the key that its package exports. */
export class Services {
  readonly #parts = new Map<string, unknown>();

  provide<Service>(key: ServiceKey<Service>, service: Service): void {
    this.#parts.set(key.name, service);
  }

  get<Service>(key: ServiceKey<Service>): Service {
    const service = this.#parts.get(key.name);
    if (service === undefined) throw new Error(`The app's ${key.name} is not available: it has not started.`);
    return service as Service; // `provide` tied it to this key's type.
  }
}

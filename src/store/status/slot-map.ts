import type { Slot } from '../../status/manager/storage.js'

/** A map whose keys are a list and an index. */
export class SlotMap<T> {
  readonly byList = new Map<string, Map<number, T>>()

  static of<T extends Slot>(slots: Iterable<T>): SlotMap<T> {
    const map = new SlotMap<T>()
    for (const slot of slots) map.set(slot, slot)
    return map
  }

  get({ listId, index }: Slot): T | undefined {
    return this.byList.get(listId)?.get(index)
  }

  set({ listId, index }: Slot, value: T): void {
    const ofList = this.byList.get(listId)
    if (ofList) ofList.set(index, value)
    else this.byList.set(listId, new Map([[index, value]]))
  }
}

// Finds room on the map for names.

const LETTER_WIDTH = 0.6; // of the font's size
const DIRECTIONS = 12;
const CELL_PX = 4;

export class Room {
  #taken = new Map();

  // Marks a box as unwelcome for text. A greater weight is more so.
  occupy([x, y], width, height, weight) {
    for (const cell of cells(x, y, width, height)) {
      this.#taken.set(cell, Math.max(weight, this.#taken.get(cell) ?? 0));
    }
  }

  occupyLine(points) {
    points.slice(1).forEach(([x, y], index) => {
      const [fromX, fromY] = points[index];
      const steps = Math.ceil(Math.hypot(x - fromX, y - fromY) / CELL_PX);
      for (let step = 0; step < steps; step++) {
        const share = step / steps;
        this.occupy([fromX + (x - fromX) * share, fromY + (y - fromY) * share], 0, 0, 1);
      }
    });
  }

  // The emptiest of the spots that `spotsFor(width, height)` offers, which it then takes.
  place(text, sizePx, spotsFor) {
    const width = text.length * sizePx * LETTER_WIDTH;
    const crowding = ([x, y]) =>
      cells(x, y, width, sizePx).reduce((sum, cell) => sum + (this.#taken.get(cell) ?? 0), 0);
    const rated = spotsFor(width, sizePx).map((spot) => [crowding(spot), spot]);
    const [, best] = rated.reduce((one, other) => (other[0] < one[0] ? other : one));
    this.occupy(best, width, sizePx, 6);
    return best;
  }
}

export const around = ([x, y], gapPx) => (width, height) =>
  Array.from({ length: DIRECTIONS }, (_, turn) => {
    const angle = (2 * Math.PI * turn) / DIRECTIONS;
    return [x + Math.sin(angle) * (gapPx + width / 2), y - Math.cos(angle) * (gapPx + height / 2)];
  });

function cells(x, y, width, height) {
  const cellOf = (px) => Math.round(px / CELL_PX);
  const found = [];
  for (let column = cellOf(x - width / 2); column <= cellOf(x + width / 2); column++) {
    for (let row = cellOf(y - height / 2); row <= cellOf(y + height / 2); row++) {
      found.push(column * 65536 + row);
    }
  }
  return found;
}

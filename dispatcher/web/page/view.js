// From metres to pixels, and the gestures that change that.

const MARGIN_PX = 40;
const TOOLS_PX = 36; // the buttons and the scale lie over the map's lower edge
const CLICK_WITHIN_PX = 6;
const KEY_STEPS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class View {
  scale = 1;
  fittedScale = 1;
  left = 0;
  top = 0;
  width = 1;
  height = 1;
  isFitted = true;

  constructor(onChange) {
    this.onChange = onChange;
  }

  x(point) {
    return this.left + point.x * this.scale;
  }

  y(point) {
    return this.top - point.y * this.scale;
  }

  holds(x, y, marginPx = 20) {
    return x > -marginPx && y > -marginPx && x < this.width + marginPx && y < this.height + marginPx;
  }

  fit(points) {
    let [west, east, south, north] = [Infinity, -Infinity, Infinity, -Infinity];
    for (const { x, y } of points) {
      [west, east, south, north] = [Math.min(west, x), Math.max(east, x), Math.min(south, y), Math.max(north, y)];
    }
    const room = (pixels, metres) => Math.max(10, pixels - 2 * MARGIN_PX) / Math.max(1, metres);
    this.scale = this.fittedScale = Math.min(room(this.width, east - west), room(this.height - TOOLS_PX, north - south));
    this.centre({ x: (west + east) / 2, y: (south + north) / 2 });
    this.pan(0, -TOOLS_PX / 2);
    this.isFitted = true;
  }

  centre(point) {
    this.pan(this.width / 2 - this.x(point), this.height / 2 - this.y(point));
  }

  pan(rightPx, downPx) {
    this.left += rightPx;
    this.top += downPx;
    this.isFitted = false;
    this.onChange();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.max(this.fittedScale / 4, Math.min(Math.max(200, this.fittedScale), this.scale * factor));
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.pan((this.left - x) * growth, (this.top - y) * growth);
  }

  listen(element, onClick) {
    const pointers = new Map();
    let travelledPx = 0;
    element.onpointerdown = (event) => {
      element.setPointerCapture(event.pointerId);
      if (pointers.size === 0) travelledPx = 0;
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    element.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!pointers.has(pointerId)) return;
      const [oldX, oldY] = pointers.get(pointerId);
      const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      pointers.set(pointerId, [x, y]);
      travelledPx += Math.hypot(x - oldX, y - oldY);
      if (other) {
        const gap = (a, b) => Math.max(1, Math.hypot(a - other[0], b - other[1]));
        this.zoom(gap(x, y) / gap(oldX, oldY), ...other);
      } else if (travelledPx > CLICK_WITHIN_PX) {
        this.pan(x - oldX, y - oldY);
      }
    };
    element.onpointercancel = (event) => pointers.delete(event.pointerId);
    element.onpointerup = element.onpointercancel;
    element.onclick = (event) => travelledPx <= CLICK_WITHIN_PX && onClick(event.offsetX, event.offsetY);
    element.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    };
    element.onkeydown = (event) => {
      const { key } = event;
      if (key in KEY_STEPS) {
        event.preventDefault();
        this.pan(...KEY_STEPS[key].map((step) => 60 * step));
      }
      if (key === "+" || key === "-") this.zoom(key === "+" ? 1.5 : 1 / 1.5);
    };
  }
}

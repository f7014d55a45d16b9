// The grid of the stage: the main view fills a block of cells at the top left, and each close-up fills one cell.

const MOST_CLOSE_UPS = 8;
const MAIN_VIEW_RATIO = 1.7; // the main view's shorter side should be this many times a close-up's
const LEAST_CLOSE_UP = 110; // the shorter side of a close-up [pixels]
const LEAST_SHARE = 0.27; // and as a share of the stage's shorter side, which keeps it legible from across a room

/** The grid with exactly this many close-ups that makes the views largest on a stage of this size [pixels]. */
function bestGrid(count, width, height) {
  let best = { columns: 1, rows: 1, mainColumns: 1, mainRows: 1, side: 0 };
  for (let columns = 1; columns <= 5; columns++) {
    for (let rows = 1; rows <= 5; rows++) {
      for (let mainColumns = 1; mainColumns <= columns; mainColumns++) {
        const mainRows = (columns * rows - count) / mainColumns;
        if (!Number.isInteger(mainRows) || mainRows < 1 || mainRows > rows) continue;
        const cellSide = Math.min(width / columns, height / rows);
        const mainSide = Math.min((width * mainColumns) / columns, (height * mainRows) / rows);
        const side = Math.min(cellSide, mainSide / MAIN_VIEW_RATIO);
        if (side > best.side) best = { columns, rows, mainColumns, mainRows, side };
      }
    }
  }
  return best;
}

/** How many close-ups a stage of this size [pixels] has room for. */
function closeUpCapacity(width, height) {
  const leastSide = Math.max(LEAST_CLOSE_UP, LEAST_SHARE * Math.min(width, height));
  let count = MOST_CLOSE_UPS;
  while (count > 0 && bestGrid(count, width, height).side < leastSide) count--;
  return count;
}

function arrangeStage(stage, count) {
  const { columns, rows, mainColumns, mainRows } = bestGrid(count, stage.clientWidth, stage.clientHeight);
  stage.style.gridTemplate = `repeat(${rows}, minmax(0, 1fr)) / repeat(${columns}, minmax(0, 1fr))`;
  stage.firstElementChild.style.gridArea = `span ${mainRows} / span ${mainColumns}`;
}

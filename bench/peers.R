# Runs one workload of an R peer and prints its seconds. Inputs come in a binary file of doubles.
arguments <- commandArgs(trailingOnly = TRUE)
columns <- function(path, names) {
  values <- readBin(path, "double", file.size(path) / 8)
  setNames(as.data.frame(matrix(values, ncol = length(names), byrow = TRUE)), names)
}
seconds <- function(expression) {
  invisible(capture.output(time <- system.time(expression)[["elapsed"]]))
  cat(time, "\n")
}

if (arguments[1] == "intrinsic") {
  suppressMessages(library(RandomFields))
  RFoptions(spConform = FALSE, cores = 2)
  x <- seq(0, 1, length.out = 513)
  seconds(RFsimulate(RPintrinsic(RMstable(alpha = 1.75)), x, x))
} else {
  suppressMessages(library(gstat))
  if (arguments[1] == "krige") {
    table <- columns(arguments[2], c("x", "y", "z", "tx", "ty"))
    targets <- data.frame(x = table$tx, y = table$ty)
    seconds(krige(z ~ 1, ~x + y, table, targets, vgm(1, "Exp", 0.05), nmax = 32, debug.level = 0))
  } else if (arguments[1] == "condition") {
    table <- columns(arguments[2], c("x", "y", "z", "value"))
    nodes <- expand.grid(x = 0:49, y = 0:49, z = 0:24)
    sp::coordinates(table) <- ~x + y + z
    sp::gridded(nodes) <- ~x + y + z
    model <- vgm(1, "Exp", 10, anis = c(0, 0, 0, 1, 0.25))
    seconds(krige(value ~ 1, table, nodes, model, nmax = 32, nsim = 10, debug.level = 0))
  } else if (arguments[1] == "cokrige") {
    table <- columns(arguments[2], 1:11)
    shared <- matrix(c(1, 0.6, 0.4, 0.6, 1, 0.5, 0.4, 0.5, 1), 3)
    system <- NULL
    for (i in 1:3) {
      own <- setNames(table[c(2 * i - 1, 2 * i, 6 + i)], c("x", "y", "z"))
      system <- gstat(system, letters[i], z ~ 1, ~x + y, own, vgm(1, "Exp", 0.05, 0.1), nmax = 32)
    }
    for (i in 1:2) for (j in (i + 1):3) {
      system <- gstat(system, letters[c(i, j)], model = vgm(shared[i, j], "Exp", 0.05, 0))
    }
    seconds(predict(system, setNames(table[10:11], c("x", "y")), debug.level = 0))
  } else if (arguments[1] == "variogram") {
    table <- columns(arguments[2], c("x", "y", "z"))
    seconds(variogram(z ~ 1, ~x + y, table, cutoff = 1 / 3, width = 1 / 60))
  } else {
    nodes <- expand.grid(x = 0:511, y = 0:511)
    sp::gridded(nodes) <- ~x + y
    field <- gstat(formula = z ~ 1, dummy = TRUE, beta = 0, model = vgm(1, "Exp", 20), nmax = 32)
    seconds(predict(field, nodes, nsim = 1, debug.level = 0))
  }
}

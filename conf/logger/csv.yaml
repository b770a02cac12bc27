# Every run writes the CSV, so this adds no logger.
kind: csv

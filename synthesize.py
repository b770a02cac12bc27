from motiontex.cli import synthesize

if __name__ == "__main__":
    synthesize()

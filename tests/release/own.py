def draw(generator, target, length, sd):
    return generator.normal(0, sd, (length, 1))

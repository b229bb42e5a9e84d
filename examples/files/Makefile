OUT = out
OBJECTS = $(OUT)/main.o $(OUT)/name.o

$(OUT)/greet: $(OBJECTS)
	$(CC) -o $@ $(OBJECTS)

$(OUT)/%.o: src/%.c src/name.h Makefile
	@mkdir -p $(OUT)
	$(CC) -c $< -o $@

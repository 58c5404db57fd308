openapi: 3.0.3
info: { title: Todo API, version: 1.0.0 }
paths:
  /todos:
    get:
      summary: List todos
      responses:
        "200":
          description: The todos
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Todo" } }
    post:
      summary: Create a todo
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewTodo" }
      responses:
        "201":
          description: The new todo
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Todo" }
  /todos/{id}:
    get: { summary: Get a todo }
    put: { summary: Update a todo }
    delete: { summary: Delete a todo }
components:
  schemas:
    Todo:
      type: object
      required: [id, title, completed, createdAt]
      properties:
        id: { type: string, format: uuid }
        title: { type: string, minLength: 1 }
        completed: { type: boolean }
        createdAt: { type: string, format: date-time }
    NewTodo:
      type: object
      required: [title]
      properties:
        title: { type: string, minLength: 1 }

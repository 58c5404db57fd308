openapi: 3.1.0
info: { title: Library, version: 1.0.0 }
paths:
  /authors:
    post:
      requestBody: &author
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/Author" } } }
      responses:
        "201": &oneAuthor
          description: The author
          content: { application/json: { schema: { $ref: "#/components/schemas/Author" } } }
  /authors/{handle}:
    parameters:
      - &handle { name: handle, in: path, required: true, schema: { type: string } }
    get: { responses: { "200": *oneAuthor } }
    put: { requestBody: *author, responses: { "200": *oneAuthor } }
    delete: { responses: { "204": { description: Gone } } }
  /authors/{handle}/books:
    parameters: [*handle]
    get:
      parameters:
        - { name: genre, in: query, schema: { type: string } }
        - { name: tags, in: query, schema: { type: array, items: { type: string } } }
        - { name: min_pages, in: query, schema: { type: integer } }
        - { name: q, in: query, schema: { type: string } }
        - { name: mood, in: query, schema: { type: string } }
        - { name: sort, in: query, schema: { enum: [title, -title] } }
        - { name: page, in: query, schema: { type: integer, minimum: 1, default: 1 } }
        - { name: per_page, in: query, schema: { type: integer, minimum: 1, maximum: 50, default: 20 } }
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                required: [data, meta]
                properties:
                  data: { type: array, items: { $ref: "#/components/schemas/Book" } }
                  meta:
                    type: object
                    required: [total, page, has_more]
                    properties:
                      total: { type: integer }
                      page: { type: integer }
                      has_more: { type: boolean }
    post:
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/Book" } } }
      responses:
        "201": &oneBook
          description: The book
          content: { application/json: { schema: { $ref: "#/components/schemas/Book" } } }
  /authors/{handle}/books/{bookId}:
    parameters:
      - *handle
      - { name: bookId, in: path, required: true, schema: { type: integer } }
    get: { responses: { "200": *oneBook } }
    patch:
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                title: { type: string }
                pages: { type: number }
                tags: { type: array, items: { type: string } }
                genre: { enum: [novel, poetry], default: novel }
                published: { type: [string, "null"], format: date-time }
      responses: { "200": *oneBook }
    delete: { responses: { "204": { description: Gone } } }
  /reviews:
    get:
      parameters:
        - { name: cursor, in: query, schema: { type: string } }
        - { name: limit, in: query, schema: { type: integer, default: 2 } }
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                required: [items, next_cursor]
                properties:
                  items: { type: array, items: { $ref: "#/components/schemas/Review" } }
                  next_cursor: { type: [string, "null"] }
    post:
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/Review" } } }
      responses:
        "201": &oneReview
          description: The review
          content: { application/json: { schema: { $ref: "#/components/schemas/Review" } } }
  /reviews/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
    get: { responses: { "200": *oneReview } }
components:
  schemas:
    Author:
      type: object
      required: [handle]
      properties:
        handle: { type: string, pattern: "^[a-z]{3,12}$" }
        password: { type: string, format: password }
        motto: { type: string, default: "'); DROP TABLE authors; -- ${x}" }
    Book:
      type: object
      required: [id, title]
      properties:
        id: { type: integer, readOnly: true }
        title: { type: string, maxLength: 20 }
        genre: { enum: [novel, poetry], default: novel }
        isbn: { type: string, pattern: "^97[89]-\\d{10}$" }
        pages: { type: integer, minimum: 10, multipleOf: 4 }
        tags: { type: array, items: { type: string, pattern: "^[a-z]+$" } }
        published: { type: [string, "null"], format: date-time }
        updated_at: { type: string, format: date-time, readOnly: true }
    Review:
      type: object
      required: [id, book_id, stars]
      properties:
        id: { type: string, readOnly: true }
        book_id: { type: integer }
        stars: { type: integer, minimum: 1, maximum: 5 }
        reply_to: { $ref: "#/components/schemas/Quote" }
    Quote:
      type: object
      properties:
        text: { type: string }
